# No tax.
rate: 0.0              # on realised gains over average cost
carry_years: 4         # calendar years after its own in which a loss offsets gains
