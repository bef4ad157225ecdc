"""What threads must take turns at."""

import threading

#: Held while a part of covsched loads. Python's own import locks let two threads that enter one package by
#: different doors see it half made.
LOADING = threading.RLock()
#: Held while a library's global settings are changed for a moment, such as warning filters or a seed.
GLOBAL_SETTINGS = threading.RLock()
