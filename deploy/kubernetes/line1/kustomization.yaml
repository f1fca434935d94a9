# The instance for one PLC. Copy this folder for each.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: softsensor
nameSuffix: -line1
labels:
  - pairs:
      app.kubernetes.io/instance: line1
    includeSelectors: true
resources:
  - ../base
  - scada.yaml
images:
  - name: softsensor
    newName: registry.example/softsensor
    newTag: "1"
# A change to one of these files gives it a new name, and so replaces the pod.
configMapGenerator:
  - name: softsensor
    files: [plant.toml]
secretGenerator:
  - name: softsensor
    files: [secrets/plc-password]
