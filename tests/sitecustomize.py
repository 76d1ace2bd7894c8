"""Python runs this in every process that the tests start, whose time goes mostly into imports."""

import gc

gc.set_threshold(200_000)  # collecting while large libraries load finds nothing
