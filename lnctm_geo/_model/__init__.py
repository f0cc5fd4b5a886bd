"""From a road graph and settings to the arrays that the kernel runs on."""
