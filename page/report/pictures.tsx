import { counted, handleName } from '../components/words.js';
import { moment, type FrameView, type StoryView } from './view.js';

/** A frame, and who got it. */
export interface Shot {
  readonly story: StoryView;
  readonly frame: FrameView;
}

interface Props {
  readonly stories: readonly StoryView[];
  readonly shot: Shot | undefined;
  readonly onShot: (shot: Shot) => void;
}

/** The last frame that any program got. */
export function lastShot(stories: readonly StoryView[]): Shot | undefined {
  const shots = stories.flatMap((story) => story.frames.map((frame) => ({ story, frame })));
  return shots.sort((a, b) => a.frame.seconds - b.frame.seconds).at(-1);
}

/** One frame at full size, and a strip of those that each handle got last. */
export function Pictures({ stories, shot, onShot }: Props) {
  const viewers = stories.filter(({ frames, lacksFrames }) => frames.length > 0 || lacksFrames).reverse();
  return (
    <section class="card" id="pictures" aria-label="Last frames" tabIndex={-1}>
      <header>
        <h2>Last frames</h2>
      </header>
      <div class="padded">
        {shot && <Large {...shot} />}
        {viewers.length === 0 && <p class="note">No program has got a picture.</p>}
        <div class="strips">
          {viewers.map((story) => (
            <div key={story.id}>
              <p class="note">
                {`${handleName(story.id, story.label)} got ${counted(story.frameCount, 'frame')} from ${story.path}`}
                {story.lacksFrames && ', and there was no room to keep them'}
              </p>
              <ul class="strip">
                {story.frames.map((frame) => (
                  <li>
                    <button aria-pressed={frame === shot?.frame} onClick={() => onShot({ story, frame })}>
                      {frame.picture ? <img src={frame.picture} alt="" /> : <span class="blank" />}
                      <small class={frame.fault || frame.isError ? 'error' : undefined}>
                        <span class="unseen">Frame </span>
                        {frame.sequence}
                        {frame.fault ? ' fault' : frame.isError && ' error'}
                      </small>
                    </button>
                  </li>
                ))}
              </ul>
            </div>
          ))}
        </div>
      </div>
    </section>
  );
}

function Large({ story, frame }: Shot) {
  const { sequence, buffer, seconds, format, bytes, picture, why, fault, isError } = frame;
  const name = `Frame ${sequence}`;
  return (
    <figure>
      <div class="screen">
        {picture ? <img src={picture} alt={`${name} of ${story.path}`} /> : <p>No picture: {why}.</p>}
      </div>
      <figcaption>
        <b>{name}</b> {fault > 0 && <span class="tag bad">fault {fault}</span>}{' '}
        {isError && <span class="tag bad">error flag</span>}{' '}
        <span class="note">
          {[moment(seconds), format, `${bytes} bytes`, `buffer ${buffer}`, `to ${handleName(story.id)}`].join(' · ')}
        </span>
      </figcaption>
    </figure>
  );
}
