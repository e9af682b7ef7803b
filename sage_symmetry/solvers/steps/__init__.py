"""The steps of the involutive solver. Each replaces a case by cases that together have the same solutions."""
