"""How work runs on this machine: threads, size limits, atomic writes, and the differences between library versions."""
