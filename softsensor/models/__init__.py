"""Plant models: equations, named signals and what is known before the first sample."""
