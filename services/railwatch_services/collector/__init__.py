"""The collector: samples from a recorder, through a disk spool, to Kafka."""
