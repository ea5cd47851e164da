import os

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["GR_SATELLITES_SUBMIT_TLM"] = "0"  # gr-satellites uploads what it decodes unless told not to
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
