apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - redis.yaml
  - config.yaml
  - entrowatch.yaml
images:
  # No image is published: build one, push it, and give its name here.
  - name: entrowatch
    newName: registry.example.com/entrowatch
    newTag: 0.1.0
