copeland:
  _target_: examples.my_method.copeland
