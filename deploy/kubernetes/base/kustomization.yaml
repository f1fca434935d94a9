# One instance. An overlay names it, and gives it its config, its secrets and its image.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - service.yaml
labels:
  - pairs:
      app.kubernetes.io/name: softsensor
    includeSelectors: true
