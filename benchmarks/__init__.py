"""Speed and memory on generated data, each figure beside its baseline. See docs/operations/performance.md."""
