# The simulated flow loop, the service, Prometheus and Grafana. See docs/deploy.md.
name: softsensor

x-confined: &confined
  restart: unless-stopped
  init: true  # or a stop during the start is ignored
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # it rotates its files

services:
  simulator:
    <<: *confined
    build: .
    command: [plant-sim, flow, --endpoint, "opc.tcp://0.0.0.0:4840"]
    read_only: true
    healthcheck:
      disable: true  # the image's check is for the service
    ports: ["127.0.0.1:4840:4840"]

  certificate:  # makes one at the first start, keeps it from then on, and ends
    <<: *confined
    restart: "no"
    build: .
    command: [softsensor, certificate, /etc/softsensor/plant.toml]
    read_only: true
    volumes: &config-and-state
      - ./deploy/compose:/etc/softsensor:ro
      - state:/var/lib/softsensor

  softsensor:
    <<: *confined
    build: .
    depends_on:
      certificate: {condition: service_completed_successfully}
    read_only: true
    tmpfs: [/tmp]
    volumes: *config-and-state
    ports: ["127.0.0.1:4841:4841", "127.0.0.1:8000:8000"]
    stop_grace_period: 30s

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.13.5
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=0.0.0.0:9090
    read_only: true
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.4.0
    environment:
      # Anyone may look, and nobody can log in: Grafana's own admin/admin is never created.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      # Plants have no internet.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_USERS_DEFAULT_THEME: light
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  state:
  metrics:
