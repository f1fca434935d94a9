global:
  scrape_interval: 5s  # also the time-out, so use 15s for hundreds of sensors
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: softsensor  # the alerts and the dashboards look for this name
    static_configs:
      - targets: ["softsensor:8000"]
