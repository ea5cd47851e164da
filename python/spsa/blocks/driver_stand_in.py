"""Programs that GRC generated with the first release import the stand-in from here."""

from .stand_ins.driver_stand_in import driver_stand_in

__all__ = ["driver_stand_in"]
