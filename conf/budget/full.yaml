# @package _global_
# A preset trains as long as its paper does, as it would without this setting. It lets a sweep compare the two, as in
# `budget=full,laptop`.
{}
