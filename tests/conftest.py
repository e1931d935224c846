import multiprocessing

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# Windows and macOS spawn their workers, and code that passes so also passes with fork.
multiprocessing.set_start_method("spawn", force=True)
