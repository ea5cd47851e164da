"""Qt for the tests, which draw offscreen."""

import os
from functools import cache

from PyQt5 import QtWidgets

from support import wait_until


@cache
def application():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication([])


def draw_until(condition, what="the condition"):
    """Run Qt's event loop until a condition holds."""
    wait_until(lambda: application().processEvents() or condition(), what, patience_s=120)
