# @package _global_
workers: 0
scheduler: null
