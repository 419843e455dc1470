"""Speed and memory, each figure beside its baseline. All data here is generated. See docs/performance.md."""
