"""HTTP: the REST API and the Prometheus metrics."""
