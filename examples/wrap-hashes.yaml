# Wraps a table's hashes in eight parts. A restarted pod resumes from the shared volume.
#
# The volume must allow ReadWriteMany, and hold your settings.toml. Give its group to nobody else, as whoever can
# write there can change the results.
apiVersion: batch/v1
kind: Job
metadata:
  name: wrap-hashes
spec:
  completionMode: Indexed
  completions: 8
  parallelism: 8
  template:
    spec:
      restartPolicy: Never
      securityContext: { runAsUser: 1000, fsGroup: 1000 }
      containers:
        - name: migrate
          image: your-image-with-saltspring
          workingDir: /changes
          command: [sh, -c]
          # The output exists only when it is whole. Exit status 1 means that some rows were reported.
          args:
            - >-
              test -e part-$JOB_COMPLETION_INDEX.jsonl ||
              saltspring migrate env:DATABASE_URL --table users --id-column id --wrap
              --settings settings.toml --shard $JOB_COMPLETION_INDEX/8
              --output part-$JOB_COMPLETION_INDEX.jsonl || test $? = 1
          env:
            - name: DATABASE_URL
              valueFrom: { secretKeyRef: { name: database, key: url } }
          volumeMounts:
            - { name: changes, mountPath: /changes }
      volumes:
        - name: changes
          persistentVolumeClaim: { claimName: changes }
