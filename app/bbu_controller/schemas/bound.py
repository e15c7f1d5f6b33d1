"""The bound on the weight that any decision could accept."""

from pydantic import Field

from bbu_controller.schemas.base import Output


class Bound(Output):
    """A bound from the relaxed model, which has no interference and no link or fronthaul limit.

    Like a Decision's summary, it counts new tasks only.
    """

    accepted_upper_bound: float = Field(
        description="No decision can serve more weight, local tasks included.", examples=[1]
    )
    requested_weight: float = Field(description="The weight of all new tasks.", examples=[1])
    exact: bool = Field(
        description="Whether the relaxed model reaches the bound. A real decision may fall short.",
        examples=[True],
    )
    warnings: list[str] = Field(
        description="Sentences about values that look as if they were in another unit.",
        examples=[[]],
    )
