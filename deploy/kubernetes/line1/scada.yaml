# For a SCADA outside the cluster. HTTP stays inside.
apiVersion: v1
kind: Service
metadata:
  name: softsensor-scada
spec:
  type: LoadBalancer
  selector:
    app.kubernetes.io/name: softsensor
  ports:
    - {name: opcua, port: 4841, targetPort: opcua}
