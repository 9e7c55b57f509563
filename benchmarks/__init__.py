"""Speed and accuracy, beside the baselines. Run each as `python -m benchmarks.NAME`."""
