"""Plans activation."""

from arcuate.study.plan import Plan


def plan_activation(plan: Plan) -> None:
    pass
