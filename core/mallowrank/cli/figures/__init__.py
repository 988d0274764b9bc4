"""The figures of `--plot`. They load Matplotlib, so a command imports them only to draw."""
