"""What the Kafka clients share: connection settings, topics and message formats."""
