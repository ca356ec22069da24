"""The planner: it learns a payoff for each gate and each pair that meets, and passes messages.

`algorithm` and `payoffs` need torch. Playing needs only the table that they produce.
"""
