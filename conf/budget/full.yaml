# @package _global_
# The preset's own budget, as without this setting. It lets a sweep compare them: budget=full,laptop
{}
