apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - masters.yaml
  - nodes.yaml
images:
  # Where you pushed the image.
  - {name: gfskit, newName: registry.example.com/gfskit, newTag: "1"}
