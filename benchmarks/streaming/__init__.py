"""What the services cost on Apache Kafka, and the capacity plan that follows from it."""
