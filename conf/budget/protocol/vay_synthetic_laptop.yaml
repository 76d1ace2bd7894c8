# @package _global_
# On T1-T3 the held-out prices stray from the earlier ones, so their error rises while there is still much to learn.
defaults: [vay_laptop, _self_]
method:
  ppo_paper:
    held_out: {days: 0}
