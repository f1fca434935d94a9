apiVersion: v1
kind: Service
metadata:
  name: softsensor
spec:
  ports:
    - {name: opcua, port: 4841, targetPort: opcua}
    - {name: http, port: 8000, targetPort: http}
