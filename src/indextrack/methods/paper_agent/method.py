"""`ppo_paper`: the agent of Peng, Gong and He as published, and Vay's variants of it."""

from dataclasses import asdict
from typing import ClassVar

import numpy as np

from indextrack.archive import State
from indextrack.fund.mandate import Mandate
from indextrack.market.market import Market
from indextrack.methods import workspace
from indextrack.methods.learning import training
from indextrack.methods.method import require_history
from indextrack.methods.paper_agent import hardware
from indextrack.methods.paper_agent.design import Design, universe
from indextrack.methods.paper_agent.flat import Networks
from indextrack.methods.paper_agent.mdp import PaperMDP
from indextrack.methods.paper_agent.narrow import Products
from indextrack.methods.paper_agent.policy import PaperPolicy
from indextrack.methods.paper_agent.ppo import PaperAgent, PaperUpdates
from indextrack.settings import Count, Positive, Whole, settings

_MEASURED_STATES = 64
_MOST_HELD_OUT = 0.25  # of the days on which an episode could start
_NOT_IN_A_CHECKPOINT = ("rounds", "device", "threads")


@settings
class Stopping:
    """Training stops once the error on the last `days` has not fallen for `patience` rounds.

    Those days are kept out of the episodes until then. The best networks then get `last_rounds` on all the days,
    at a falling learning rate.
    """

    days: Whole
    patience: Count
    last_rounds: Whole


@settings
class PaperPPO(Design):
    """The agent of Peng et al.: PPO on a flat state of past returns, with weights = softmax(bounded actions).

    conf/method/ppo_paper.yaml explains each setting; periods are in trading days.
    """

    trains_a_network: ClassVar[bool] = True

    rounds: Count
    learning_rate: Positive
    updates: PaperUpdates
    held_out: Stopping
    narrow_first_layer: bool
    device: str
    threads: Count
    keep_checkpoint: bool

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, self.lookback + 2 * self.every)
        self.offsets(history, universe(history))

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> PaperPolicy:
        hardware.require_device(self.device)  # not in `check`, since a cluster's workers may have other devices
        seed = int(rng.integers(2**31))
        with training.seeded(seed), hardware.threads(self.threads):
            mdp = PaperMDP(self, history, mandate)
            is_narrower = self.narrow_first_layer and len(history) < mdp.states.size
            products = Products(mdp.states, self.hidden) if is_narrower else None
            networks = mdp.networks(products).to(self.device)
            curves = self._train(networks, mdp, history, seed)
            mean = products.widened(networks.mean) if products else networks.mean
            learned = {"network": training.parameters(mean), "rte_in_sample": mdp.in_sample_rte(networks.act)}
        policy = self.restore(mdp.state | learned, mandate)
        policy.curves = curves
        return policy

    def restore(self, state: State, mandate: Mandate) -> PaperPolicy:
        return PaperPolicy(self, state, mandate)

    def _train(self, networks: Networks, mdp: PaperMDP, history: Market, seed: int) -> dict[str, list[float]]:
        """Train the networks in place, and return the learning curves."""
        first, last = mdp.episodes.first, mdp.episodes.last
        held_out = (
            min(history.rows(self.held_out.days), int(_MOST_HELD_OUT * (last - first))) if self.held_out.days else 0
        )
        mdp.episodes.end_by(last - held_out)
        agent = PaperAgent(networks, mdp, self.updates, self.learning_rate, self.device)

        def run_round(number: int, seed: int) -> dict[str, float]:
            days = mdp.episodes.draw(_MEASURED_STATES, np.random.default_rng(seed))[:, 0]
            networks.measure(mdp.observe(days, mdp.broker.open(len(days))))
            point = agent.run_round(seed)
            return point | {"validation": mdp.error_from(last - held_out, networks.act)} if held_out else point

        optimiser, kept = agent.optimiser, self._kept_checkpoints(history, seed)
        patience = self.held_out.patience
        progress = training.train(networks, optimiser, run_round, self.rounds, seed, patience, kept, is_shown=True)
        if progress.best:
            training.set_parameters(networks, progress.best)
            mdp.episodes.end_by(last)
            for number in range(self.held_out.last_rounds):
                agent.pace = 1 - number / self.held_out.last_rounds
                run_round(number, training.seed_round(seed, progress.rounds + number))
        optimiser.zero_grad()
        optimiser.state.clear()  # most of the memory, with many assets
        return progress.curves

    def _kept_checkpoints(self, history: Market, seed: int) -> workspace.Kept | None:
        if not self.keep_checkpoint:
            return None
        own = {name: value for name, value in asdict(self).items() if name not in _NOT_IN_A_CHECKPOINT}
        paths = history.resamples if self.episodes.resampled else None
        return workspace.kept({"settings": own, "seed": seed, "resamples": paths})
