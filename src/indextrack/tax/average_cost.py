"""Tax on gains over average cost."""

import numpy as np

from indextrack.arrays import Floats
from indextrack.settings import BelowOne, Whole, settings
from indextrack.tax.quote import TaxQuote


@settings
class Tax:
    """Tax at `rate` on realised gains over average cost, paid at the trade (Vay eq. 3.9).

    A realised loss offsets gains, oldest loss first, in its own calendar year and the `carry_years` after it.
    """

    rate: BelowOne
    carry_years: Whole

    def quote(self, holdings: Floats, basis: Floats | None, losses: float) -> TaxQuote:
        """The tax on selling from these holdings, which cost `basis`, with these carried losses; all in money."""
        gains = np.zeros(len(holdings))
        if self.rate and basis is not None:
            np.divide(holdings - basis, holdings, out=gains, where=holdings > 0)
        return TaxQuote(self.rate, gains, losses)
