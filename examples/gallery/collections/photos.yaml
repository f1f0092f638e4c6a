label: Photos
titleFrom: caption

form:
  fields:
    image:
      type: fileupload
      mode: image
      validation: { required: true }
    caption:

list:
  columns:
    image:
    caption:
    parent_id: Album
    updated_at: Changed
