"""What one would write first: a NumPy loop for the fund, and stock stable-baselines3 on Peng's flat state."""

import gymnasium
import numpy as np
from scipy.special import softmax
from stable_baselines3 import PPO

LOOKBACK = 252


def numpy_fund(prices, weights, wealth=2e10):
    """The value at each close of a fund that trades to `weights` daily under Peng's eq. 16."""
    shares, values = np.zeros(len(weights)), [wealth]
    for today, tomorrow in zip(prices[:-1], prices[1:], strict=True):
        value, previous = values[-1], 0.0
        while abs(value - previous) > 1e-12 * values[-1]:
            traded = np.abs(weights * value / today - shares)
            fees = np.minimum(np.maximum(0.005 * traded, 1.0), 0.005 * traded * today).sum()
            previous, value = value, values[-1] - fees
        shares = weights * value / today
        values.append(shares @ tomorrow)
    return np.array(values)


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
    return PPO("MlpPolicy", NumpyEnv(market, period), n_steps=512, policy_kwargs=layers, device="cpu", **settings)
