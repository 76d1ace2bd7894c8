# @package _global_
# What `budget=laptop` adds under Vay's T1 to T3. They do not stop early: their held-out prices stray from the earlier
# ones, so the held-out gap rises while there is still much to learn.
defaults: [vay_laptop, _self_]
method:
  ppo_paper:
    held_out: {days: 0}
