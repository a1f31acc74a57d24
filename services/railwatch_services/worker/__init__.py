"""The worker: a Faust agent that analyses a line's samples and keeps its state in Kafka."""
