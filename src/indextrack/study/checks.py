"""What is refused before any training, once the data is known."""

from collections.abc import Sequence

from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.messages import say
from indextrack.methods.convex.region import check_room
from indextrack.methods.method import Checked


def check_data(study: Study, market: Market, windows: Sequence[Window] | None = None) -> None:
    """Refuse what some window, by default of the study's, could not do. Shows the warnings about the data."""
    for warning in market.warnings:
        say(f"Warning: {warning}")
    study.mandate.costs.check(market.assets)
    study.mandate.limits.check(market)
    methods = {name: study.method(name) for name in study.methods}
    for whole_window in windows or study.windows.over(market):
        view, window, left_out = study.windows.view(market, whole_window)
        if left_out:
            say(left_out)
        check_room(view.until(window.start), study.mandate.limits)
        for name, method in methods.items():
            try:
                if isinstance(method, Checked):
                    method.check(view.until(window.start), study.mandate)
            except UserError as error:
                raise UserError(f"{name}, window {window.name}: {error}") from None
