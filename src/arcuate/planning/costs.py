"""Estimates of cost that several stages share."""

from arcuate.groups.question import Question


def group_memory_mb(subjects: int, values_mb: float) -> float:
    """A group test of each subject's map or matrix, of which it holds a block of at most 16 MB at a time."""
    return 200 + 40 * values_mb + 20 * min(subjects * values_mb, 16)


def baseline_seconds(question: Question, subjects: int, columns: float) -> float:
    """Each column has its own baseline, and so a model of its own."""
    return columns * (1e-3 + 1e-5 * subjects) if question.baseline else 0.0
