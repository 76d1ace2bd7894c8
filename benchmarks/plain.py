"""What one would write first: a NumPy loop for the fund, and stock stable-baselines3 on Peng's flat state."""

from itertools import pairwise

import gymnasium
import numpy as np
from scipy.special import softmax
from stable_baselines3 import PPO

LOOKBACK = 252
STEPS = 512


def numpy_fund(prices, weights, wealth=2e10):
    """The value at each close of a fund that trades to `weights` daily under Peng's eq. 16."""
    shares, values = np.zeros(len(weights)), [wealth]
    for today, tomorrow in pairwise(prices):
        value, previous = values[-1], 0.0
        while abs(value - previous) > 1e-12 * values[-1]:
            traded = np.abs(weights * value / today - shares)
            fees = np.minimum(np.maximum(0.005 * traded, 1.0), 0.005 * traded * today).sum()
            previous, value = value, values[-1] - fees
        shares = weights * value / today
        values.append(shares @ tomorrow)
    return np.array(values)


def numpy_journal(prices, index, weights, fees, cash_rule=0.0, wealth=2e10):
    """The kernel's work on such a fund: every kind of fee, the cash rule, and the day's entries."""
    held, before, journal = np.zeros(len(weights)), wealth, []
    for day, (today, tomorrow) in enumerate(pairwise(prices)):
        flow = max(cash_rule * (wealth * index[day] / index[0] - before), -0.5 * before)
        fixed = fees.fixed(held, weights)
        value, previous, per_money = before + flow, 0.0, 1 / today
        while abs(value - previous) > 1e-12 * before:
            fee = fixed + fees.on_orders(weights * value - held, per_money).sum()
            previous, value = value, before + flow - fee
        traded, held = np.abs(weights * value - held), weights * value * per_money * tomorrow
        before = held.sum() + value * (1 - weights.sum())
        journal.append((before, flow, fee, traded @ per_money, traded.sum()))
    return np.array(journal)


class NumpyEnv(gymnasium.Env):
    def __init__(self, market, period):
        self.market, self.period = market, period
        series = [market.index_returns, market.vix[1:] / 20, market.rate[1:], market.returns, market.volume[1:]]
        self.series = np.column_stack(series).astype(np.float32)
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (LOOKBACK * self.series.shape[1],))
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(market.assets),))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.day, self.left = int(self.np_random.integers(LOOKBACK, len(self.series) - 4 * self.period)), 4
        return self.state(), {}

    def step(self, action):
        values = numpy_fund(self.market.prices[self.day : self.day + self.period + 1], softmax(action.astype(float)))
        gaps = values[1:] / values[:-1] - 1 - self.market.index_returns[self.day : self.day + self.period]
        self.day, self.left = self.day + self.period, self.left - 1
        return self.state(), -1000 * np.sqrt(np.mean(gaps**2)), False, not self.left, {}

    def state(self):
        return self.series[self.day - LOOKBACK : self.day].ravel()


def stock_agent(market, period, **settings):
    """With the layers of Peng's Table 3; other settings are the library's defaults unless given."""
    layers = {"net_arch": {"pi": [128] * 8, "vf": [128] * 6}}
    return PPO("MlpPolicy", NumpyEnv(market, period), n_steps=STEPS, policy_kwargs=layers, device="cpu", **settings)
