"""The whole job in one process: direct calls between the parts that Kafka otherwise joins."""
