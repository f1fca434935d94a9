# For the cluster's Prometheus. It names each Service instead of discovering pods, so that an
# instance keeps its name across restarts, and one that is gone shows as down.
scrape_configs:
  - job_name: softsensor
    scrape_interval: 15s
    scrape_timeout: 15s
    static_configs:
      - targets: ["softsensor-line1.softsensor.svc:8000"]
