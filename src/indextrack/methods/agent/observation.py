"""What the agent sees of each stock. No feature has a unit, so one network fits any market."""

MEANINGS = {
    "pull_short": "how surely more of the stock would have narrowed the portfolio's gap, over the last month or two",
    "pull_medium": "how surely more of the stock would have narrowed the gap, over the last half year or so",
    "pull_long": "how surely more of the stock would have narrowed the gap, over the last three years",
    "rebalanced_pull_medium": "pull_medium, had the portfolio kept its weights and not its shares",
    "rebalanced_pull_long": "pull_long, had the portfolio kept its weights and not its shares",
    "newton_medium": "where a damped Newton step for all stocks would take it, from the last half year or so",
    "newton_long": "where a damped Newton step for all stocks would take it, from the last three years",
    "log_weight": "the logarithm of its weight over an equal one",
    "root_weight": "the root of its weight over an equal one",
    "volatility": "the volatility of its active return, beside the other stocks'",
    "volatility_over_error": "its volatility, beside the portfolio's error",
    "prior": "its likely weight: as published, or else by size, or else by low variance",
    "weight_over_prior": "its weight, beside its prior",
    "last_action": "its action at the last revision",
    "usual_action": "a moving average of its actions",
    "momentum": "its recent active return",
    "unknown_days": "the share of recent days on which it has no return",
    "short_of_published": "how far its weight is below the published one",
    "fund_stocks": "the number of stocks",
    "fund_error": "the portfolio's past error, beside that of the safest mix of independent stocks",
    "fund_rebalancing": "how much better kept weights would have tracked than kept shares",
    "fund_concentration": "how unequal the weights are",
    "fund_has_sizes": "whether market caps or traded values are known",
    "fund_published": "the share of the index that the published weights of these stocks cover",
}
NAMES = tuple(MEANINGS)
"""The columns of an observation."""
BOUND = 10.0
"""No feature lies further from zero."""
