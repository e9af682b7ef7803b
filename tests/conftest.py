import pytest

# `make check` leaves out these files, and every test that is marked as slow.
SLOW_SUBJECTS = {
    "against_blad",
    "complex",
    "counted_work",
    "exact_solutions",
    "history",
    "nonclassical",
    "normal_forms",
    "notebooks",
    "open_cases",
    "published",
    "runtime_executors",
    "runtime_harmless",
    "reductions",
    "swelling",
}


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in SLOW_SUBJECTS:
            item.add_marker(pytest.mark.slow)
