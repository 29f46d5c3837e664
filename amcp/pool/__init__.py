"""Where tasks run: the registry of scripts, the worker, and the pools of workers."""
