apiVersion: 1
providers:
  - name: Railwatch
    type: file
    folder: Railwatch
    folderUid: railwatch
    options:
      # `railwatch grafana --write` fills this folder.
      path: /var/lib/railwatch
