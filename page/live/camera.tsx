import { useRef, useState } from 'preact/hooks';
import { ActionButton, Problem, useAction } from './action.js';
import { Picture } from './picture.js';
import { useRig } from './rig-context.js';

/** A camera's picture. A file that is dropped on it, or picked, becomes what the device looks at. */
export function Camera({ device, path }: { readonly device: string; readonly path: string }) {
  const { change, uploadLimit } = useRig();
  const action = useAction();
  const picker = useRef<HTMLInputElement>(null);
  const [isTarget, setTarget] = useState(false);

  const show = (files: readonly File[]) =>
    action.run(async () => {
      const [file, ...others] = files;
      if (!file || others.length > 0) throw new Error('Give one file: a picture or a video.');
      // The server refuses it too, but a browser would send all of it before it read the answer.
      if (file.size > uploadLimit)
        throw new Error(`${file.name} has ${file.size} bytes, and this server takes up to ${uploadLimit}.`);
      await file
        .slice(0, 1)
        .arrayBuffer()
        .catch(() => Promise.reject(new Error(`${file.name} cannot be read as a file.`)));
      await change('show', { device, name: file.name }, { body: file, patienceMs: undefined });
    });
  const over = (event: DragEvent): void => {
    if (action.isBusy || !event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = 'copy';
    setTarget(true);
  };
  const drop = (event: DragEvent): void => {
    event.preventDefault();
    setTarget(false);
    void show([...(event.dataTransfer?.files ?? [])]);
  };
  const pick = (field: HTMLInputElement): void => {
    if (field.files?.length) void show([...field.files]);
    // Else the same file could not be picked again.
    field.value = '';
  };

  return (
    <div
      class={isTarget ? 'camera target' : 'camera'}
      onDragEnter={over}
      onDragOver={over}
      onDragLeave={(event) => setTarget(event.currentTarget.contains(event.relatedTarget as Node | null))}
      onDrop={drop}
    >
      <Picture path={path}>
        <ActionButton
          action={action}
          title="Choose a picture or a video for the camera to look at, or drop one on its picture"
          onPress={() => action.isBusy || picker.current?.click()}
        >
          {action.isBusy ? 'Sending…' : 'Show a file…'}
        </ActionButton>
      </Picture>
      <input ref={picker} type="file" hidden onChange={(event) => pick(event.currentTarget)} />
      <Problem of={action} />
    </div>
  );
}
